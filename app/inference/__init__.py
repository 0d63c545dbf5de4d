"""The Open Inference Protocol (KServe v2, REST), as an adapter over the path of /classify."""
