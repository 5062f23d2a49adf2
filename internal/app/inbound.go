package app

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/docket-project/docket/internal/inbound"
	"github.com/docket-project/docket/internal/inbound/mailbox"
)

func (a *App) wireInbound() (err error) {
	c := a.Config.Mail
	a.Inbound = &inbound.Service{
		Store: a.Store, Links: a.Links, Requests: a.Requests, Notifications: a.Notifications, Sender: a.Sender, Copies: slices.Concat(c.CC, c.BCC),
	}
	a.Notifications.AddReserved(inbound.Builder())
	if strings.TrimSpace(c.IMAPURL) != "" {
		a.mailbox, err = mailbox.New(c.IMAPURL, a.Store, a.Sender.Guard, a.Inbound)
	}
	return err
}

// ReadMail does a worker's part for the mail that comes back, until ctx ends.
func (a *App) ReadMail(ctx context.Context) {
	var running sync.WaitGroup
	if a.mailbox != nil {
		running.Go(func() { a.mailbox.Run(ctx) })
	}
	a.Inbound.Sweep(ctx)
	running.Wait()
}
