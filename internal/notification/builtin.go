package notification

import (
	"strings"

	"github.com/docket-project/docket/notify"
)

// ToPeople returns a builder with the usual filters and backends. It expands the
// acting user, and each of keys that the context has as an entity of that kind.
func ToPeople(typ string, keys []string, recipients ...notify.RecipientGenerator) notify.Builder {
	b := notify.Builder{
		Type: typ, Recipients: recipients,
		Context:  []notify.ContextGenerator{notify.EntityResolve{Key: "executing_user", Kind: notify.KindUser, Optional: true}},
		Filters:  []notify.RecipientFilter{notify.ActorFilter{}, notify.PreferencesFilter{}},
		Backends: []notify.BackendGenerator{notify.Via(notify.BackendEmail), notify.Via(notify.BackendInbox), notify.ViaChat},
	}
	for _, key := range keys {
		key, optional := strings.CutSuffix(key, "?")
		b.Context = append(b.Context, notify.EntityResolve{Key: key, Kind: key, Optional: optional})
	}
	return b
}

// ByMailOnly returns the builder without filters, for what people cannot turn off.
func ByMailOnly(b notify.Builder) notify.Builder {
	b.Filters, b.Backends = nil, []notify.BackendGenerator{notify.Via(notify.BackendEmail)}
	return b
}

// addBuiltins adds the builders that belong to no source: the digest, and what only the host sends.
func (s *Service) addBuiltins() {
	grant := ToPeople("grant-user-access.create", []string{notify.KindRecord}, notify.Entities{Key: "receiver"})
	grant.Context = append(grant.Context, notify.EntityResolve{Key: "receiver", Kind: notify.KindUser})
	s.AddBuilders(grant)
	for _, outcome := range []string{"success", "failure", "community-required", "community-submitted"} {
		s.AddBuilders(ToPeople("repository-release."+outcome, []string{"record?", "request?", "community?"},
			notify.Entities{Key: "users", Kind: notify.KindUser}, notify.Entities{Key: "record"}))
	}
	s.AddReserved(chatGoneBuilder())
	s.AddReserved(ByMailOnly(ToPeople(DigestType, nil, notify.Entities{Key: "user"})))
}
