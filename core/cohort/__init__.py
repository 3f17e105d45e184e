"""Groups of cases, and the classifiers that are trained on them."""
