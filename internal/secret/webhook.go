package secret

import "encoding/base64"

// ForWebhooks returns a new signing secret, in the form that Standard Webhooks' libraries take.
func ForWebhooks() string { return "whsec_" + base64.StdEncoding.EncodeToString([]byte(Random()[:36])) }
