"""The ways in which Redis fails, which can be named without importing its client."""

from typing import Literal

RETRY_SECONDS = 1.0
TIMEOUT_SECONDS = 0.3

Fault = Literal["unreachable", "timeout", "denied", "wrong_database", "full", "refused", "too_large", "too_slow"]

# The server's own words stay out of the log: some replies repeat the password.
FAULTS: dict[Fault, str] = {
    "unreachable": "it cannot be reached; check SPARSEFUSE_REDIS_URL",
    "timeout": f"it did not answer within {TIMEOUT_SECONDS} s",
    "denied": "it denies access; check the password, and allow @read, @write and @connection on ~sparsefuse:*",
    "wrong_database": "it has no database of the number in SPARSEFUSE_REDIS_URL",
    "full": "it is full; set its maxmemory-policy to allkeys-lru",
    "refused": "it refused a command; it may be a read-only replica or a cluster node",
    "too_large": "a value would take over half of its maxmemory; raise that",
    "too_slow": "a value would take too long over this network",
}
