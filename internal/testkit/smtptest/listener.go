package smtptest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// listener can drop its connections at once. The library's own Close races with sessions in flight.
type listener struct {
	net.Listener
	accepted *atomic.Int64
	closed   chan struct{}

	mu   sync.Mutex
	open map[net.Conn]bool // nil once shut
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open == nil {
		return nil, errors.Join(net.ErrClosed, conn.Close())
	}
	l.open[conn] = true
	l.accepted.Add(1)
	return tracked{conn, l}, nil
}

func (l *listener) opened() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.open)
}

func (l *listener) shut() {
	_ = l.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	for conn := range l.open {
		_ = conn.Close()
	}
	l.open = nil
	close(l.closed)
}

type tracked struct {
	net.Conn
	by *listener
}

func (t tracked) Close() error {
	t.by.mu.Lock()
	delete(t.by.open, t.Conn)
	t.by.mu.Unlock()
	return t.Conn.Close()
}

// selfSigned makes a certificate for loopback, and a file by which clients can trust it.
func selfSigned() (*tls.Config, string, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, "", err
	}
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0),
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, "", err
	}
	file, err := os.CreateTemp("", "smtptest-*.pem")
	if err != nil {
		return nil, "", err
	}
	err = errors.Join(pem.Encode(file, &pem.Block{Type: "CERTIFICATE", Bytes: der}), file.Close())
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}}, file.Name(), err
}
