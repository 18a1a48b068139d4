"""Evidence for or against a model."""
