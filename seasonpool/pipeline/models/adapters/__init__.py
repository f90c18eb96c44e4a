"""Plug-ins for other libraries' models. Each library is an optional extra, and is imported only when it is named."""
