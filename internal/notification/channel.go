package notification

import (
	"context"
	"iter"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// channel is a chat channel of the operator's. A builder that names it as a
// backend posts there once for each notification.
type channel struct {
	Service string `yaml:"service"`
	URL     string `yaml:"url"`

	name string
}

func (s *Service) declareChannel(name string, node input.Node) error {
	c := channel{name: name}
	if err := node.Decode(&c); err != nil {
		return err
	}
	if s.backends[name] != nil || notify.Via(name) == notify.ViaChat {
		return node.Errorf("the backend %q exists already; choose another name", name)
	}
	if err := s.checkChat(Chat{Service: c.Service, URL: c.URL}); err != nil {
		return node.Errorf("%v", err)
	}
	s.channels[name] = c
	return nil
}

func (c channel) Recipients(context.Context, notify.Directory, *notify.Notification) iter.Seq2[notify.Recipient, error] {
	ref := notify.Ref{Kind: notify.KindChannel, ID: c.name}
	data := directory.Label(ref, notify.Object{"name": c.name})
	notify.Set(data, enabled, true)
	return func(yield func(notify.Recipient, error) bool) { yield(notify.Recipient{Ref: ref, Data: data}, nil) }
}

func (c channel) Backends(_ *notify.Notification, r notify.Recipient) []string {
	if r.Ref != (notify.Ref{Kind: notify.KindChannel, ID: c.name}) {
		return nil
	}
	return []string{c.Service}
}
