"""Each way in which a plant can send its data, one module a protocol. A new protocol goes here."""
