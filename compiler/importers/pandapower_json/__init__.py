"""Networks that pandapower saved with `to_json`."""
