"""The stages that read files and other studies."""
