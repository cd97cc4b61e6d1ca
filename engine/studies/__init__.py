"""The methods. Each is one module behind `study.Study`, and one entry in `methods.METHODS`."""
