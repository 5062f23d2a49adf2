package app

import (
	"cmp"
	"path/filepath"

	"github.com/docket-project/docket/internal/backend/mail"
	"github.com/docket-project/docket/internal/config"
)

// NewMail returns the backend that the mail settings describe.
func NewMail(c *config.Config) (*mail.Backend, error) {
	return mail.New(mail.Options{SMTPURL: c.Mail.SMTPURL, From: senderOf(c), Dir: mailDir(c), CC: c.Mail.CC, BCC: c.Mail.BCC, Allow: c.Mail.Allow, Mode: c.Mail.Mode})
}

func senderOf(c *config.Config) string { return cmp.Or(c.Mail.From, "Docket <docket@localhost>") }

func mailDir(c *config.Config) string { return filepath.Join(c.Data, "mail") }
