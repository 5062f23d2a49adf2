package secret

import "github.com/docket-project/docket/internal/fault"

// lostMark starts a sealed value whose key the operator has given up.
const lostMark = "lost:"

// ErrLost is why such a value does not open.
var ErrLost error = fault.Conflict("A hook or secret that this needs was encrypted with a key that is lost, and must be set again.")

// MarkLost notes that a value's key is lost. The value is kept, and opens again if the key turns up.
func MarkLost(sealed string) string { return lostMark + sealed }

// Reseal returns a value as sealed with the first key: unchanged, if it already is.
func (k *Keys) Reseal(sealed string) (string, error) {
	if _, err := (&Keys{ciphers: k.ciphers[:1]}).open("", sealed); err == nil {
		return sealed, nil
	}
	plain, err := k.Open(sealed)
	if err != nil {
		return "", err
	}
	return k.Seal(plain), nil
}
