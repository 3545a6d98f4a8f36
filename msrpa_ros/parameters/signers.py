"""A node's signer, from its parameter `keys`."""

from collections.abc import Iterable
from pathlib import Path

from msrpa_ros.security.signer import Signer


def load_signer(folder: str, owner: str, senders: Iterable[str] = ()) -> Signer:
    """With no `folder`, it signs nothing and passes everything."""
    if not folder:
        return Signer(None, owner)
    from msrpa_ros.formats.keys import Keyring  # the library takes long to load

    return Signer(Keyring(Path(folder).expanduser(), owner, senders), owner)
