"""One HTML page that shows a result to people who will never run the tool."""
