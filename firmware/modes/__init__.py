"""Parts that most tests never use, so each is imported on demand."""
