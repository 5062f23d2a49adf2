package outbound

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/docket-project/docket/notify"
)

// explain quotes only errors of known kinds: net/http's others may repeat what
// the server sent, and that may be the request line with its secret path.
func explain(ctx context.Context, host string, err error) *notify.Failure {
	fail := func(cause notify.Cause, format string, args ...any) *notify.Failure {
		return &notify.Failure{Cause: cause, Detail: fmt.Sprintf(format, args...)}
	}
	if refused, ok := errors.AsType[refusal](err); ok {
		return fail(notify.CauseBlocked, "%s", refused)
	}
	if atProxy, ok := errors.AsType[*proxyError](err); ok {
		return fail(atProxy.cause, "%s", atProxy)
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return fail(notify.CauseTimeout, "The call to %s was cancelled.", host)
	}
	if slow, ok := errors.AsType[net.Error](err); ctx.Err() != nil || ok && slow.Timeout() {
		return fail(notify.CauseTimeout, "%s did not answer in time.", host)
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		remedy := ""
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](certificate.Err); unknown {
			remedy = " An operator can add a private authority in DOCKET_CA_FILE."
		}
		return fail(notify.CauseTLS, "The certificate of %s was not accepted: %v.%s", host, certificate.Err, remedy)
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return fail(notify.CauseTLS, "%s does not speak TLS.", host)
	}
	if text := err.Error(); strings.HasPrefix(text, "tls: ") || strings.HasPrefix(text, "remote error: tls: ") {
		return fail(notify.CauseTLS, "TLS with %s failed: %s.", host, text)
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return fail(notify.CauseConnection, "The name %s could not be resolved: %s.", lookup.Name, lookup.Err)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return fail(notify.CauseConnection, "The connection to %s failed: %v.", host, op.Err)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fail(notify.CauseConnection, "%s closed the connection before it had answered.", host)
	}
	if strings.HasPrefix(err.Error(), "net/http: invalid header field") {
		return fail(notify.CauseInternal, "A header for %s holds a character that HTTP forbids.", host)
	}
	return fail(notify.CauseConnection, "%s gave no valid HTTP answer.", host)
}
