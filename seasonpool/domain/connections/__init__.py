"""The URLs of databases and object stores, and how their passwords are kept secret."""
