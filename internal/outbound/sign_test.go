package outbound

import (
	"encoding/base64"
	"net/http"
	"testing"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
)

var payload = []byte(`{"a": 1}`)

// The values are those of requests-http-signature 0.1.0, which DSS signs with.
func TestDSSSignatureIsTheSameByteForByte(t *testing.T) {
	h := http.Header{}
	SignDSS(h, "k1", "secret", time.Date(2019, 2, 12, 23, 46, 3, 0, time.FixedZone("CET", 3600)), payload)
	require.Equal(t, http.Header{
		"Date":          {"Tue, 12 Feb 2019 22:46:03 GMT"},
		"Digest":        {"SHA-256=+dhgKMbg1k4iUYb5astpM4ssWXZN95FiEH9cS7NNExA="},
		"Authorization": {`Signature keyId="k1",algorithm="hmac-sha256",headers="date digest",signature="2WFB9Zc9xIv+WphoI1E3HwccXe755fYBKTxAu5/NHTA="`},
	}, h)
}

func TestStandardWebhooksLibraryVerifiesEitherSecretOfARotation(t *testing.T) {
	encoded, plain := "whsec_"+base64.StdEncoding.EncodeToString([]byte("thirty-two bytes of key material")), "an old sécret"
	h := http.Header{}
	SignStandard(h, "id-1", time.Now(), payload, encoded, "", plain)
	current, err := webhooks.NewWebhook(encoded)
	require.NoError(t, err)
	previous, err := webhooks.NewWebhookRaw([]byte(plain))
	require.NoError(t, err)
	other, err := webhooks.NewWebhookRaw([]byte("another"))
	require.NoError(t, err)

	require.NoError(t, current.Verify(payload, h))
	require.NoError(t, previous.Verify(payload, h))
	require.Error(t, other.Verify(payload, h))
	require.Error(t, current.Verify([]byte(`{"a": 2}`), h))
}

func TestWithoutASecretThereIsAnIDButNoSignature(t *testing.T) {
	h := http.Header{}
	SignStandard(h, "id-1", time.Unix(7, 0), payload, "")
	require.Equal(t, http.Header{"Webhook-Id": {"id-1"}, "Webhook-Timestamp": {"7"}}, h)
}
