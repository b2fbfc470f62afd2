"""The prover for graphical models: mini-bucket bounds, searched by ever wider beams."""
