package mail

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/testkit/smtptest"
	"github.com/docket-project/docket/notify"
)

// typicalMessage is about as long as the built-in mail about a submission.
func typicalMessage() *notify.Message {
	m := messageTo(ada)
	m.Headers, m.UnsubscribeURL = nil, "https://repo.example/unsubscribe?t="+strings.Repeat("a", 120)
	return withContent(m, notify.Content{
		Subject: "📥 New record submission to your community 'Climate'",
		Plain:   strings.Repeat("The record 'Glacier mass balance' was submitted to your community.\n\n", 5) + m.UnsubscribeURL,
		HTML:    strings.Repeat(`<tr><td style="padding: 4px">The record “Glacier mass balance” was submitted to your community.</td></tr>`+"\n", 10),
	})
}

func BenchmarkCompose(b *testing.B) {
	backend, m := open(b, Options{Dir: b.TempDir()}), typicalMessage()
	content, err := m.Render()
	require.NoError(b, err)
	b.ReportAllocs()
	for b.Loop() {
		to, err := backend.recipient(m.Recipient)
		if err == nil {
			_, err = letter{message: m, content: content, from: backend.from, to: to, unsubscribe: m.UnsubscribeURL}.compose()
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkSend includes the server's work.
func BenchmarkSend(b *testing.B) {
	server := smtptest.NewWith(b, smtptest.Options{CountOnly: true})
	backend, m := open(b, Options{SMTPURL: server.URL()}), typicalMessage()
	b.ReportAllocs()
	b.SetParallelism(8)
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if _, err := backend.Send(b.Context(), m); err != nil {
				b.Error(err)
			}
		}
	})
}
