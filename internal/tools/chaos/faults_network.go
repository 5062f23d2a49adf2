package main

import (
	"time"

	"github.com/docket-project/docket/internal/testkit/nettest"
)

// A path is the relays between Docket and one kind of server.
type path func(*world) []*nettest.Relay

func postgresRelays(w *world) []*nettest.Relay { return w.toPostgres }
func temporalRelays(w *world) []*nettest.Relay { return w.toTemporal }
func receiverRelays(w *world) []*nettest.Relay {
	return []*nettest.Relay{w.receivers.toHTTP, w.receivers.toSMTP}
}

// reset ends all connections, again and again.
func reset(on path) cause {
	return func(w *world, f fault) (struck int, _ error) {
		for until := time.Now().Add(f.lasts); time.Now().Before(until); time.Sleep(400 * time.Millisecond) {
			for _, r := range on(w) {
				struck += r.Reset()
			}
		}
		return struck, nil
	}
}

// stall holds all data back, and then lets it through. Every fourth outlasts a lease.
func stall(on path) cause {
	return func(w *world, f fault) (int, error) {
		struck, resume := stallAll(on(w))
		defer resume()
		time.Sleep(f.lasts + inTurn(f, 0, 10*time.Second, 0, 0))
		return struck, nil
	}
}

func stallAll(relays []*nettest.Relay) (struck int, resume func()) {
	var resumes []func()
	for _, r := range relays {
		n, resume := r.Stall()
		struck, resumes = struck+n, append(resumes, resume)
	}
	return struck, func() {
		for _, resume := range resumes {
			resume()
		}
	}
}

// drop silences the connections of one API and one worker for good. The next time, it takes the other two.
func drop(on path) cause {
	return func(w *world, f fault) (struck int, _ error) {
		for i, r := range on(w) {
			if i%2 == f.turn%2 {
				struck += r.Drop()
			}
		}
		return struck, nil
	}
}

// dropReceivers resets the mail server's connections after a while, since RFC 5321 has a client wait for up to ten minutes.
func dropReceivers(w *world, _ fault) (int, error) {
	w.background.start(func() {
		time.Sleep(15 * time.Second)
		w.receivers.toSMTP.ResetDropped()
	})
	return w.receivers.toHTTP.Drop() + w.receivers.toSMTP.Drop(), nil
}

// loseCommits lets Postgres commit, and loses its answer: by a reset or, every other time, by silence.
func loseCommits(w *world, f fault) (struck int, _ error) {
	var stops []func() int
	for _, r := range w.toPostgres {
		stops = append(stops, r.LoseAnswers("commit\x00", inTurn(f, 8, 2), inTurn(f, false, true)))
	}
	time.Sleep(f.lasts)
	for _, stop := range stops {
		struck += stop()
	}
	return struck, nil
}

func during(f fault, set func(on bool)) (int, error) {
	set(true)
	time.Sleep(f.lasts)
	set(false)
	return 1, nil
}

func smtpHang(w *world, f fault) (int, error)      { return during(f, w.receivers.smtp.Hang) }
func receiversFail(w *world, f fault) (int, error) { return during(f, w.receivers.failing.Store) }
func receiversHang(w *world, f fault) (int, error) { return during(f, w.receivers.hanging.Store) }

func smtpDown(w *world, f fault) (int, error) {
	w.receivers.smtp.Down()
	time.Sleep(f.lasts)
	w.receivers.smtp.Up()
	return 1, nil
}

// smtpThrottle counts the mails that were refused.
func smtpThrottle(w *world, f fault) (int, error) {
	server := w.receivers.smtp
	before := server.Throttled()
	server.Throttle(inTurn(f, 421, 451), 500*time.Millisecond)
	time.Sleep(time.Second + f.lasts)
	server.Throttle(0, 0)
	return server.Throttled() - before, nil
}
