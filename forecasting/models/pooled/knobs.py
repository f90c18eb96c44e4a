import os, json
K = json.loads(os.environ.get("K", "{}"))
def k(name, default): return K.get(name, default)
