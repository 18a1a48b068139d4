"""One operating rule a file, each written as a user's would be, and the terms that they give."""
