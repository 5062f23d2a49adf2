package secret

import (
	"crypto/hmac"
	"crypto/sha256"
	"slices"
	"strings"
)

// SignatureSize is in bytes. It is short, for places with little room, and suits only what cannot be guessed at offline.
const SignatureSize = 9

// Sign returns the first key's signature of some fields, for one purpose. It is the same each time.
func (k *Keys) Sign(purpose string, fields ...string) []byte {
	return sign(k.signing[0], purpose, fields)
}

// Signed reports whether any of the keys made a signature.
func (k *Keys) Signed(signature []byte, purpose string, fields ...string) bool {
	return slices.ContainsFunc(k.signing, func(key []byte) bool { return hmac.Equal(signature, sign(key, purpose, fields)) })
}

func sign(key []byte, purpose string, fields []string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(purpose + "\x00" + strings.Join(fields, "\x00")))
	return mac.Sum(nil)[:SignatureSize]
}
