package mail

import (
	"context"
	"sync"
	"time"

	"github.com/docket-project/docket/notify"
)

// maxIdle is short of the time after which a firewall may forget a connection without a word.
const maxIdle = time.Minute

// pool shares a bounded number of connections to one server.
type pool struct {
	server *server
	slots  chan struct{}

	mu     sync.Mutex
	idle   []*connection
	closed bool
}

func newPool(s *server) *pool { return &pool{server: s, slots: make(chan struct{}, s.poolSize)} }

// send succeeds if any recipient got the mail. It also returns those who were refused.
func (p *pool) send(ctx context.Context, e envelope) (notify.Receipt, []string, error) {
	// Waiting has a timeout of its own, so that a queue cannot cut a mail off halfway.
	waiting, stop := context.WithTimeout(ctx, p.server.timeout)
	defer stop()
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-waiting.Done():
		return notify.Receipt{}, nil, &notify.Failure{Cause: notify.CauseTimeout, Detail: "No connection to the mail server came free in time."}
	}
	ctx, cancel := context.WithTimeout(ctx, p.server.timeout)
	defer cancel()

	if c := p.take(); c != nil {
		result := c.send(ctx, e)
		p.put(c)
		if !result.stale() || ctx.Err() != nil {
			return p.server.report(ctx, result)
		}
	}
	c, result := p.server.connect(ctx)
	if c != nil {
		result = c.send(ctx, e)
		p.put(c)
	}
	return p.server.report(ctx, result)
}

func (p *pool) take() *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && time.Since(p.idle[0].used) > maxIdle {
		p.idle[0].quit()
		p.idle = p.idle[1:]
	}
	if len(p.idle) == 0 {
		return nil
	}
	c := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return c
}

func (p *pool) put(c *connection) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case c.broken:
		_ = c.socket.Close()
	case p.closed:
		c.quit()
	default:
		c.used = time.Now()
		p.idle = append(p.idle, c)
	}
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		c.quit()
	}
	p.idle, p.closed = nil, true
}
