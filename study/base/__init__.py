"""What every room uses: errors in a user's words, and files that are written whole."""
