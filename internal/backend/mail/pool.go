package mail

import (
	"context"
	"sync"
	"time"

	"github.com/docket-project/docket/notify"
)

// maxIdle is short, since a server counts idle connections against its limit, and another worker may need them.
const maxIdle = 2 * time.Second

// pool shares a bounded number of connections to one server.
type pool struct {
	server *server
	slots  chan struct{}

	mu     sync.Mutex
	idle   []*connection
	closed bool
	// open counts the connections, idle or not.
	open int
	// proven is when a connection was last made. Unless that was just now, one is tried at a time, as trial.
	proven time.Time
	trial  *trial
	sweep  *time.Timer
}

// trial is a connection that others wait for, so that a wrong password costs one login and not one each.
type trial struct {
	done   chan struct{}
	result outcome
}

func newPool(s *server) *pool { return &pool{server: s, slots: make(chan struct{}, s.poolSize)} }

// send succeeds if any recipient got the mail. It also returns those who were refused.
func (p *pool) send(ctx context.Context, e envelope) (notify.Receipt, []string, error) {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
		return notify.Receipt{}, nil, &notify.Failure{Cause: notify.CauseTimeout, Detail: "No connection to the mail server came free in time."}
	}
	if c := p.take(); c != nil {
		result := c.send(ctx, e)
		p.put(c)
		if !result.stale() || ctx.Err() != nil {
			return p.server.report(ctx, result)
		}
	}
	c, result := p.connect(ctx)
	if c != nil {
		result = c.send(ctx, e)
		p.put(c)
	}
	return p.server.report(ctx, result)
}

func (p *pool) connect(ctx context.Context) (*connection, outcome) {
	p.mu.Lock()
	awaited, leads := p.trial, time.Since(p.proven) > maxIdle && p.trial == nil
	if leads {
		p.trial = &trial{done: make(chan struct{})}
	}
	p.mu.Unlock()
	if awaited != nil {
		select {
		case <-ctx.Done():
			return nil, outcome{step: stepConnect, err: ctx.Err()}
		case <-awaited.done:
		}
		if awaited.result.err != nil {
			return nil, awaited.result
		}
	}
	c, result := p.server.connect(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.proven = (time.Time{}); c != nil {
		p.open, p.proven = p.open+1, time.Now()
	}
	result.surplus = p.open > 0 && result.turnedAway()
	if leads {
		p.trial.result = result
		close(p.trial.done)
		p.trial = nil
	}
	return c, result
}

// closeIdle ends the connections that have been idle for long.
func (p *pool) closeIdle() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 && time.Since(p.idle[0].used) >= maxIdle {
		p.idle[0].quit()
		p.idle, p.open = p.idle[1:], p.open-1
	}
	if p.sweep = nil; len(p.idle) > 0 {
		p.sweep = time.AfterFunc(maxIdle/2, p.closeIdle)
	}
}

func (p *pool) take() *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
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
		p.open--
		_ = c.socket.Close()
	case p.closed:
		p.open--
		c.quit()
	default:
		c.used = time.Now()
		p.idle = append(p.idle, c)
	}
	if p.sweep == nil && !p.closed {
		p.sweep = time.AfterFunc(maxIdle, p.closeIdle)
	}
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		c.quit()
	}
	p.idle, p.open, p.closed = nil, p.open-len(p.idle), true
}
