"""Speed and memory, each as a ratio within one run. `python -m benchmarks [NAME...]`; needs Linux or macOS."""
