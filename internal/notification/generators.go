package notification

import (
	"slices"

	"github.com/docket-project/docket/notify"
)

// GeneratorsOf returns those of a notification's recipient generators that yield people, not chat channels.
func (s *Service) GeneratorsOf(n *notify.Notification) []notify.RecipientGenerator {
	builder, _ := s.builderOf(n.Type, n.RequestID)
	return slices.DeleteFunc(slices.Clone(builder.Recipients), func(g notify.RecipientGenerator) bool {
		_, isChannel := g.(channel)
		return isChannel
	})
}
