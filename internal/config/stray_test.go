package config

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStrays(t *testing.T) {
	settings := []string{"DOCKET_CONFIG", "DOCKET_DATABASE_URL", "DOCKET_MAIL_ALLOW", "DOCKET_MAIL_FROM", "DOCKET_SMTP_URL"}
	for name, meant := range map[string]string{
		"DOCKET_MAIL_ALOW": "DOCKET_MAIL_ALLOW", "DOCKET_STMP_URL": "DOCKET_SMTP_URL", "docket_mail_allow": "DOCKET_MAIL_ALLOW",
		"DOCKET-MAIL-FROM": "DOCKET_MAIL_FROM", "DOCKT_SMTP_URL": "DOCKET_SMTP_URL", "DOCKET_MAIL_FROM ": "DOCKET_MAIL_FROM",
		"DOCKET_DATABASE": "DOCKET_DATABASE_URL", "DOCKET_MAIL_ALLOW_LIST": "DOCKET_MAIL_ALLOW", "DOCKET_FROM_MAIL": "DOCKET_MAIL_FROM",
		"DOCKET_COLOUR": "", "DOCKET_PORT": "",
	} {
		assert.Equal(t, []Stray{{name, meant}}, Strays([]string{name + "=8080"}, settings))
	}
	assert.Empty(t, Strays([]string{
		"DOCKET_SMTP_URL=x", "\ufeffDOCKET_CONFIG=x", "DOCKET_COLOUR= ", "PATH=/bin", "docket=x", "DATABASE_URL=x", "DOCKER_CONFIG=x",
		"DOCKET_PORT=tcp://10.0.0.1:80", "DOCKET_API_SERVICE_HOST=10.0.0.1", "DOCKET_PORT_80_TCP_ADDR=10.0.0.1",
	}, settings))
}
