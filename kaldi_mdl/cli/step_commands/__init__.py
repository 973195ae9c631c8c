"""The commands that only the step scripts run. One module each."""
