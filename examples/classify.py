"""Classify light curves by their correlation features, and tune the features with the classifier."""

from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline

from nufftcf_sklearn import CorrelationFeatures
from nufftcf_sklearn.datasets import make_light_curves

curves, labels = make_light_curves(300, random_state=0)
train, test, train_labels, test_labels = train_test_split(curves, labels, stratify=labels, random_state=0)

pipeline = Pipeline([("acf", CorrelationFeatures()), ("forest", RandomForestClassifier(random_state=0))])
grid = {"acf__bin_width": [0.1, 0.5, 2.0], "acf__min_period": [None, 1.0]}
search = GridSearchCV(pipeline, grid, cv=3).fit(train, train_labels)

features, forest = search.best_estimator_
print("Best parameters:", search.best_params_)
print(f"Accuracy on held-out curves: {search.score(test, test_labels):.2f}")
print("Most useful features:", *features.get_feature_names_out()[forest.feature_importances_.argsort()[::-1][:5]])
