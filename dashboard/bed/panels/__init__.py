"""The Bokeh plots of the bed page."""
