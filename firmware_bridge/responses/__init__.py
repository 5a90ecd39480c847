"""What the daemon does about an emergency, when the operator has enabled a response. See docs/responses.md."""
