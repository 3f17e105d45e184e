"""Groups of cases, and the classifiers that are trained on them."""

METHODS = ("baep-classifier", "sep-bayes", "trained-classifier")
