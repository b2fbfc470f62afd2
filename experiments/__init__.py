"""The paper's scenarios, and the campaign that reruns its experiments."""
