package config

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestPASSsSettingsNameWhatTheyLack(t *testing.T) {
	site := Host{SiteURL: "https://pass.example.org"}
	for want, c := range map[string]Config{
		"needs DOCKET_PASS_CORE_URL":  {PASS: PASS{SQSURL: "queue"}},
		"needs DOCKET_PASS_CORE_USER": {Host: site, PASS: PASS{CoreURL: "http://core:8080", CoreUser: "backend"}},
		"needs DOCKET_SITE_URL":       {PASS: PASS{CoreURL: "http://core:8080", CoreUser: "backend", CorePassword: "p"}},
		"without a password":          {Host: site, PASS: PASS{CoreURL: "http://backend:p@core:8080", CoreUser: "backend", CorePassword: "p"}},
		"must look like":              {Host: site, PASS: PASS{CoreURL: "core:8080", CoreUser: "backend", CorePassword: "p"}},
		"the same queue":              {Host: site, Storage: Storage{SQSURL: "queue"}, PASS: PASS{CoreURL: "http://core:8080", CoreUser: "backend", CorePassword: "p", SQSURL: "queue"}},
	} {
		if problems := c.checkPASS(); assert.Len(t, problems, 1, want) {
			assert.ErrorContains(t, problems[0], want)
		}
	}
	c := Config{Host: site, PASS: PASS{CoreURL: " http://core:8080/data/\r", CoreUser: "backend\r", CorePassword: " p \r\n"}}
	assert.Empty(t, c.checkPASS())
	assert.Equal(t, PASS{CoreURL: "http://core:8080", CoreUser: "backend", CorePassword: " p "}, c.PASS)
}
