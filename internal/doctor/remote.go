package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/cloud"
	"github.com/docket-project/docket/internal/inbound/mailbox"
	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/pass"
	"github.com/docket-project/docket/internal/storage"
	"github.com/docket-project/docket/notify"
)

// probes lists the servers that the settings name.
func (d *Doctor) probes() []probe {
	c := d.Config
	probes := []probe{{"listen", d.listen}, {"temporal", d.temporal}, {"smtp", d.smtp}}
	given := func(setting, part string, try func(context.Context) Finding) {
		if strings.TrimSpace(setting) != "" {
			probes = append(probes, probe{part, try})
		}
	}
	given(c.Mail.IMAPURL, "imap", d.imap)
	given(c.OIDC.Issuer, "oidc", d.oidc)
	given(c.Storage.BucketAWS, "bucket", bundles("DOCKET_BUCKET_AWS", c.Storage.BucketAWS))
	given(c.Storage.BucketGCP, "bucket", bundles("DOCKET_BUCKET_GCP", c.Storage.BucketGCP))
	given(c.FilesBucket, "bucket", d.attachments)
	given(c.PASS.CoreURL, "pass-core", d.passCore)
	for _, q := range (&app.App{Config: c}).Queues() {
		probes = append(probes, probe{"queue", queue(q)})
	}
	return probes
}

func (d *Doctor) proxies(ctx context.Context) (findings []Finding) {
	ctx, cancel := context.WithTimeout(ctx, d.Timeout)
	defer cancel()
	checks := outbound.CheckProxies(ctx)
	for _, p := range checks {
		f, secure := ok("%s is %s. %s", p.Variable, p.Address, p.Detail), strings.EqualFold(p.Variable, "HTTPS_PROXY")
		switch {
		case p.Err != nil:
			if f = failed(fmt.Errorf("%s is %s: %w", p.Variable, p.Address, p.Err), ""); !strings.Contains(p.Err.Error(), p.Variable) {
				f.Remedy = "Check the address in " + p.Variable
			}
		case !secure && len(checks) == 1:
			f = warned(f.Text+" But calls over HTTPS, which are most, do not use it", "Set HTTPS_PROXY too")
		case secure && !d.Config.ProxyResolves:
			f.Text += " If only the proxy can resolve outside names, or it allows only names, set DOCKET_PROXY_RESOLVES"
		}
		findings = append(findings, f.of("proxy"))
	}
	return findings
}

var smtpRemedies = map[notify.Cause]string{
	notify.CauseAuth:     "Check the user name and password in DOCKET_SMTP_URL, and percent-encode any of / ? # % @ in them",
	notify.CauseTLS:      "Use smtps:// for port 465 and smtp:// for 587; a private authority goes in DOCKET_CA_FILE",
	notify.CauseRejected: "Check that this account may send as DOCKET_MAIL_FROM",
}

func (d *Doctor) smtp(ctx context.Context) Finding {
	backend, err := app.NewMail(d.Config)
	if err != nil {
		return failed(err, "")
	}
	defer backend.Close()
	said, err := backend.Try(ctx)
	if failure, is := errors.AsType[*notify.Failure](err); is {
		return failed(errors.New(failure.Detail), cmp.Or(smtpRemedies[failure.Cause], "Check the scheme, host and port in DOCKET_SMTP_URL, and the firewall"))
	}
	if c := d.Config.Mail; c.SMTPURL == "" && !strings.EqualFold(c.Mode, "disabled") {
		return warned(said, "To reach people, set DOCKET_SMTP_URL and DOCKET_MAIL_FROM; docket api and docket worker do not start without them")
	}
	return ok("%s", said)
}

func (d *Doctor) imap(ctx context.Context) Finding {
	reader, err := mailbox.New(d.Config.Mail.IMAPURL, nil, nil, nil)
	if err != nil {
		return failed(err, "")
	}
	said, err := reader.Try(ctx)
	if err != nil {
		return failed(cmp.Or(ctx.Err(), err), "Check the host, login and folder in DOCKET_IMAP_URL. Port 993 needs imaps://, and a private authority goes in DOCKET_CA_FILE")
	}
	return ok("%s", said)
}

func (d *Doctor) oidc(ctx context.Context) Finding {
	keys, err := app.NewOIDC(d.Config.OIDC, nil).Check(ctx)
	if err != nil {
		return failed(err, "Check that the firewall or proxy lets Docket reach DOCKET_OIDC_ISSUER, and that it is spelled as in the issuer's tokens; a private authority goes in DOCKET_CA_FILE")
	}
	return ok("%s answers; keys for signatures: %d", d.Config.OIDC.Issuer, keys)
}

func (d *Doctor) passCore(ctx context.Context) Finding {
	c := d.Config.PASS
	if err := pass.NewCore(c.CoreURL, c.CoreUser, c.CorePassword).Check(ctx); err != nil {
		return failed(err, "")
	}
	return ok("it takes the login, and lets Docket read submission events")
}

func bundles(setting, location string) func(context.Context) Finding {
	return func(ctx context.Context) Finding {
		bucket, err := storage.Open(ctx, location)
		if err == nil {
			defer bucket.Close()
			err = tryBucket(ctx, bucket, "bundles/")
		}
		if err != nil {
			return failed(fmt.Errorf("%s: %w", setting, err), "Check its name and region, and that the credentials may list it and get its objects")
		}
		return ok("%s can be listed and read", setting)
	}
}

func (d *Doctor) attachments(ctx context.Context) Finding {
	bucket, err := storage.OpenWritable(ctx, d.Config.FilesBucket)
	if err == nil {
		defer bucket.Close()
		err = tryBucket(ctx, bucket, "attachments/")
	}
	if err != nil {
		return failed(fmt.Errorf("DOCKET_FILES_BUCKET: %w", err), "Check its name and region, and that the credentials have s3:ListBucket and s3:GetObject")
	}
	return ok("DOCKET_FILES_BUCKET can be listed and read; writing was not tried")
}

// tryBucket looks for an object that is not there, which costs the same in a bucket of any size.
func tryBucket(ctx context.Context, bucket storage.Bucket, folder string) error {
	key := folder + "docket-doctor"
	if _, err := bucket.List(ctx, key); err != nil {
		return err
	}
	object, err := bucket.Get(ctx, key)
	if err == nil {
		return object.Close()
	} else if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	return err
}

func queue(named app.Queue) func(context.Context) Finding {
	return func(ctx context.Context) Finding {
		q, err := cloud.OpenQueue(ctx, named.URL)
		var length string
		if err == nil {
			length, err = q.Length(ctx)
		}
		if err != nil {
			return failed(fmt.Errorf("%s: %w", named.Setting, err), "Check the URL, and that the credentials have sqs:GetQueueAttributes")
		}
		return ok("%s answers; messages that wait, about: %s", named.Setting, length)
	}
}
