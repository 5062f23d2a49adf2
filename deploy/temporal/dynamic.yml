# Temporal's dynamic configuration. Its server does not start without this file.
frontend.enableServerVersionCheck: # It would call temporal.io.
  - value: false
