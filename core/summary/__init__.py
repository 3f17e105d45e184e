"""An examination as a whole: what the summary on the screen and the first page of the report both show."""
