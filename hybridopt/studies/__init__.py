"""The four papers' results beside ours."""
