package notification

import "github.com/docket-project/docket/notify"

// Roles lists the community roles by which builders choose recipients.
func (s *Service) Roles() (roles []string) {
	for _, b := range s.builders {
		for _, generator := range b.Recipients {
			switch g := generator.(type) {
			case notify.Entities:
				roles = append(roles, g.Roles...)
			case notify.Fixed:
				roles = append(roles, g.Roles...)
			}
		}
	}
	return roles
}
