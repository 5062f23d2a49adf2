// Package nettest stands between two programs as a network does, and fails as one does.
package nettest

import (
	"bytes"
	"net"
	"sync"
	"time"
)

// orphanLife is how long a server keeps its end of a connection that was dropped, as if its keepalive then ran out.
const orphanLife = 5 * time.Minute

// Relay passes TCP connections from a loopback port of its own to a server.
type Relay struct {
	listener net.Listener
	target   string

	mu    sync.Mutex
	links map[*link]bool // nil once closed
	// resume is nil unless the relay stalls.
	resume chan struct{}
	trap   *trap
	// longest is the longest wait on a dropped connection that has ended.
	longest time.Duration
}

// link is one connection. The relay's lock guards its state.
type link struct {
	client, server *net.TCPConn
	// dropped says that nothing passes any more, and doomed that it is reset at the server's next word.
	dropped, doomed bool
	// asked is since when the client has had no answer, or zero.
	asked time.Time
	// left says that the client has closed its end.
	left bool
}

type trap struct {
	words        []byte
	silent       bool
	most, sprung int
}

// Start relays to a host:port until [Relay.Close].
func Start(target string) (*Relay, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	r := &Relay{listener: listener, target: target, links: map[*link]bool{}}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(client.(*net.TCPConn)) //nolint:errcheck // a TCP listener gives no other kind
		}
	}()
	return r, nil
}

// Addr returns the host:port to connect to.
func (r *Relay) Addr() string { return r.listener.Addr().String() }

func (r *Relay) serve(client *net.TCPConn) {
	server, err := net.Dial("tcp", r.target)
	if err != nil {
		abort(client)
		return
	}
	l := &link{client: client, server: server.(*net.TCPConn)} //nolint:errcheck // as above
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.links == nil {
		abort(l.client, l.server)
		return
	}
	r.links[l] = true
	go r.pump(l, l.client, l.server)
	go r.pump(l, l.server, l.client)
}

func (r *Relay) pump(l *link, from, to *net.TCPConn) {
	defer r.hangUp(l, from)
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if r.passes(l, from, buffer[:n]) {
			if _, err := to.Write(buffer[:n]); err != nil {
				return
			}
		}
	}
}

// passes waits out a stall, and reports whether data goes on.
func (r *Relay) passes(l *link, from *net.TCPConn, data []byte) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.resume != nil {
		resume := r.resume
		r.mu.Unlock()
		<-resume
		r.mu.Lock()
	}
	if from == l.server {
		if l.doomed {
			abort(l.client, l.server)
		} else if !l.dropped {
			l.asked = time.Time{}
		}
		return !l.doomed && !l.dropped
	}
	if l.asked.IsZero() {
		l.asked = time.Now()
	}
	if t := r.trap; t != nil && t.sprung < t.most && !l.dropped && bytes.Contains(data, t.words) {
		t.sprung++
		l.dropped, l.doomed = t.silent, !t.silent
		return true
	}
	return !l.dropped
}

// hangUp follows the closing of one end. The other end of a dropped connection hears nothing of it.
func (r *Relay) hangUp(l *link, end *net.TCPConn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_ = end.Close()
	switch {
	case !l.dropped:
		_, _ = l.client.Close(), l.server.Close()
		delete(r.links, l)
	case end == l.client:
		r.longest, l.left = max(r.longest, l.waited()), true
		time.AfterFunc(orphanLife, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			abort(l.server)
			delete(r.links, l)
		})
	}
}

func (l *link) waited() time.Duration {
	if !l.dropped || l.left || l.asked.IsZero() {
		return 0
	}
	return time.Since(l.asked)
}

func abort(ends ...*net.TCPConn) {
	for _, end := range ends {
		_, _ = end.SetLinger(0), end.Close() // it may be closed already
	}
}

// Reset ends each working connection with an RST to both sides, and counts them.
func (r *Relay) Reset() int {
	return r.each(func(l *link) {
		abort(l.client, l.server)
		delete(r.links, l)
	})
}

// Drop passes nothing more on the working connections, for good, and counts them.
// Neither side is told, as when a firewall forgets them. New connections work.
func (r *Relay) Drop() int {
	return r.each(func(l *link) {
		if l.dropped = true; !l.asked.IsZero() {
			l.asked = time.Now()
		}
	})
}

// ResetDropped tells the clients of dropped connections that they have ended.
func (r *Relay) ResetDropped() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.links {
		if l.dropped {
			abort(l.client)
		}
	}
}

func (r *Relay) each(do func(*link)) (n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.links {
		if !l.dropped {
			do(l)
			n++
		}
	}
	return n
}

// Stall holds all data back until resume is called, and counts the working connections.
func (r *Relay) Stall() (n int, resume func()) {
	stalled := make(chan struct{})
	r.mu.Lock()
	r.resume = stalled
	r.mu.Unlock()
	return r.each(func(*link) {}), func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.resume = nil
		close(stalled)
	}
}

// LoseAnswers lets up to most of the clients' messages that hold some words reach the server, and loses
// their answers: by a reset or, if silent, by dropping the connection. stop ends that, and counts them.
func (r *Relay) LoseAnswers(words string, most int, silent bool) (stop func() int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	t := &trap{words: []byte(words), silent: silent, most: most}
	r.trap = t
	return func() int {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.trap = nil
		return t.sprung
	}
}

// Waiting counts the clients that still wait for an answer on a dropped connection.
// It also returns the longest that any has waited so.
func (r *Relay) Waiting() (n int, longest time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	longest = r.longest
	for l := range r.links {
		if waited := l.waited(); waited > 0 {
			n, longest = n+1, max(longest, waited)
		}
	}
	return n, longest
}

// Refuse takes no new connection from now on.
func (r *Relay) Refuse() { _ = r.listener.Close() }

// Close ends the relay and all its connections.
func (r *Relay) Close() {
	r.Refuse()
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.links {
		abort(l.client, l.server)
	}
	r.links = nil
}
