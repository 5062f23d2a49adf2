package outbound

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// SignStandard sets the Standard Webhooks headers, with one signature for each
// secret that is not empty. A secret of the form whsec_<base64> is decoded; any
// other is used as its UTF-8 bytes.
func SignStandard(h http.Header, id string, at time.Time, body []byte, secrets ...string) {
	timestamp := strconv.FormatInt(at.Unix(), 10)
	h.Set("Webhook-Id", id)
	h.Set("Webhook-Timestamp", timestamp)
	var signatures []string
	for _, secret := range secrets {
		if secret != "" {
			signatures = append(signatures, "v1,"+sign(standardKey(secret), []byte(id+"."+timestamp+"."), body))
		}
	}
	if len(signatures) > 0 {
		h.Set("Webhook-Signature", strings.Join(signatures, " "))
	}
}

func standardKey(secret string) []byte {
	if encoded, ok := strings.CutPrefix(secret, "whsec_"); ok {
		if key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=")); err == nil && len(key) > 0 {
			return key
		}
	}
	return []byte(secret)
}

// SignDSS sets Date, Digest and Authorization as DSS's subscribers verify them.
// Their parser knows no escapes, so keyID must hold no comma or quote.
func SignDSS(h http.Header, keyID, secret string, at time.Time, body []byte) {
	sum := sha256.Sum256(body)
	date, digest := at.UTC().Format(http.TimeFormat), "SHA-256="+base64.StdEncoding.EncodeToString(sum[:])
	signature := sign([]byte(secret), []byte("date: "+date+"\ndigest: "+digest))
	h.Set("Date", date)
	h.Set("Digest", digest)
	h.Set("Authorization", `Signature keyId="`+keyID+`",algorithm="hmac-sha256",headers="date digest",signature="`+signature+`"`)
}

func sign(key []byte, parts ...[]byte) string {
	mac := hmac.New(sha256.New, key)
	for _, part := range parts {
		mac.Write(part)
	}
	return base64.StdEncoding.EncodeToString(mac.Sum(nil))
}
