"""Speed and quality measurements, as ratios within one run. `scripts/benchmark.py` runs them."""
