// Package config declares Docket's settings. Each is a flag and an environment
// variable: --retry-first is DOCKET_RETRY_FIRST.
package config

import "github.com/docket-project/docket/internal/input"

// Config holds every setting.
type Config struct {
	Data        string   `default:"./data" help:"Folder for database files, generated keys, and mail when no SMTP server is set."`
	Listen      string   `default:"127.0.0.1:8080" help:"Address of the API, the pages, health and metrics."`
	PublicURL   string   `name:"public-url" help:"Docket's URL as browsers and services reach it. The default follows from the listen address."`
	DatabaseURL string   `name:"database-url" help:"A postgres:// URL. The default is SQLite in the data folder."`
	AdminToken  string   `help:"A token with every scope. The default is made at the first start, and shown once."`
	SecretKey   []string `help:"Keys that encrypt secrets and sign links, newest first. The default is secret.key in the data folder."`
	Config      string   `help:"A YAML file of request types, builders, backends, resolvers and values for templates."`
	FilesBucket string   `help:"An S3 bucket for the content of attachments, as s3://name. The default is the database."`

	Temporal Temporal `embed:"" prefix:"temporal-" group:"Temporal"`
	Mail     Mail     `embed:"" group:"Mail"`
	Retry    Retry    `embed:"" prefix:"retry-" group:"Deliveries"`
	Host     Host     `embed:"" group:"The host"`
	OIDC     OIDC     `embed:"" prefix:"oidc-" group:"OIDC"`
	Storage  Storage  `embed:"" group:"Storage events"`
	PASS     PASS     `embed:"" prefix:"pass-" group:"Eclipse PASS"`

	TemplatesDir  string   `group:"Deliveries" help:"A folder of templates that outrank the built-in ones."`
	OutboundAllow Networks `group:"Deliveries" help:"CIDRs that URLs given by users may reach although private, and over plain HTTP."`

	CAFile        string `name:"ca-file" group:"Network" help:"A PEM file of certificate authorities to trust besides the system's."`
	ProxyResolves bool   `group:"Network" help:"Give HTTPS_PROXY the name in a user's URL, not the address that Docket checked. The proxy must then refuse private addresses."`
	AllowedHosts  Words  `group:"Network" help:"More host names under which the embedded Temporal Web and the demo answer."`

	TrustedProxies Networks       `group:"Operation" help:"CIDRs of proxies whose X-Forwarded-For counts."`
	RateLimit      float64        `group:"Operation" default:"200" help:"Calls a second for each caller, in each process. 0 is off."`
	Retention      input.Duration `group:"Operation" default:"90d" help:"How long finished notifications and their deliveries are kept. 0 keeps them."`
	OutboxSweep    input.Duration `group:"Operation" default:"1s" help:"How often the outbox is searched for missed work. 0 is off, and loses messages: it is for tests."`
	Watchdog       input.Duration `group:"Operation" default:"20s" help:"How often workers look for overdue work, and for workflows that were ended or lost."`
	LogLevel       string         `group:"Operation" default:"info" enum:"debug,info,warn,error" help:"One of debug, info, warn and error. debug logs every call."`
	LogFormat      string         `group:"Operation" default:"text" enum:"text,json" help:"text or json."`
	Profile        bool           `group:"Operation" help:"Serve Go's profiles at /debug/pprof/, to the admin scope."`

	// Demo is set by docket up --demo.
	Demo bool `kong:"-"`
}

// Temporal says where Temporal is, or where the embedded one listens.
type Temporal struct {
	Address       string `help:"An outside Temporal, as host:port. The default is the embedded one."`
	Namespace     string `default:"default" help:"Temporal's namespace."`
	APIKey        string `name:"api-key" help:"An API key. It turns TLS on."`
	TLS           bool   `name:"tls" help:"Connect with TLS."`
	TLSCA         string `name:"tls-ca" help:"A PEM file of the authorities to trust, in place of the system's."`
	TLSCert       string `name:"tls-cert" help:"A PEM file with a client certificate."`
	TLSKey        string `name:"tls-key" help:"A PEM file with that certificate's key."`
	TLSServerName string `name:"tls-server-name" help:"The name in the server's certificate, if it is not the address's."`
	Listen        string `default:"127.0.0.1:7233" help:"Address of the embedded Temporal."`
	UIListen      string `name:"ui-listen" default:"127.0.0.1:8233" help:"Address of the embedded Temporal Web, or off."`
	DatabaseURL   string `name:"database-url" help:"For the embedded Temporal: the postgres:// URL of Docket's database without a pooler in between. The default is DOCKET_DATABASE_URL."`
	UIURL         string `name:"ui-url" help:"Temporal Web's URL, for links. The default is the embedded one's."`

	// Embedded says that Address is this process's own engine.
	Embedded bool `kong:"-"`
}

// Mail says how mail leaves, and how it comes back.
type Mail struct {
	SMTPURL string   `name:"smtp-url" help:"smtp://user:password@host:587 for STARTTLS, or smtps:// for implicit TLS."`
	From    string   `name:"mail-from" help:"The sender, such as \"Repository <no-reply@example.org>\"."`
	CC      []string `name:"mail-cc" sep:"none" help:"Addresses that get a copy of all mail."`
	BCC     []string `name:"mail-bcc" sep:"none" help:"Addresses that get a blind copy of all mail."`
	Allow   []string `name:"mail-allow" sep:"none" help:"The only addresses and @domains that get mail."`
	Mode    string   `name:"mail-mode" default:"production" help:"production; demo, which mails only the allow-list; or disabled."`
	ReplyTo string   `name:"mail-reply-to" help:"An address, such as docket@example.org, at which people answer requests by mail. Docket adds a + and a token to it."`
	IMAPURL string   `name:"imap-url" help:"A mailbox of bounces and replies, which workers read: imaps://user:password@host/INBOX, or imap:// for STARTTLS."`
}

// Retry is the schedule for failed sends.
type Retry struct {
	First input.Duration `default:"15m" help:"The wait after a first failure."`
	Every input.Duration `default:"1h" help:"The wait after each later failure."`
	For   input.Duration `default:"168h" help:"When to give up."`
}

// Host describes the repository that Docket runs beside.
type Host struct {
	SiteName            string   `default:"Docket" help:"The repository's name, in messages and pages."`
	SiteURL             string   `name:"site-url" help:"The repository's URL. The default is Docket's own."`
	SignUpURL           string   `name:"sign-up-url" help:"The repository's page for making an account, shown to invitees. {next} stands for the page to come back to."`
	RequestURL          string   `name:"request-url" help:"The repository's page for a request, with {id}. The default is Docket's page."`
	CommunityRequestURL string   `name:"community-request-url" help:"The same for a community's curators, with {id} and {community}."`
	StaffGroup          string   `help:"The id of the directory's group that is the site's staff. They decide requests that have no receiver."`
	CommunityView       string   `default:"records" enum:"records,invenio" help:"What a community's view lists: records, for requests about records; or invenio, for all but membership requests."`
	CORSOrigins         Origins  `name:"cors-origins" help:"Origins, such as https://repository.example.org, whose pages may call the API with a user's token."`
	LinkBases           []string `help:"URLs under which a submission event's link must lie. The default is the site's URL."`
}

// OIDC says whose tokens identify users.
type OIDC struct {
	Issuer       string `help:"The URL of an issuer whose tokens are accepted."`
	Audience     string `help:"The audience that bearer tokens must name. The default is the client id."`
	Claim        string `default:"sub" help:"The claim that holds the user's id; or email, to go by verified address."`
	ClientID     string `name:"client-id" help:"The client with which people sign in to the pages."`
	ClientSecret string `help:"That client's secret."`
	Identifier   string `help:"A scheme, such as orcid. The claim is then looked for among users' identifiers of that scheme."`
	Scopes       Words  `help:"The scopes that a sign-in asks for. The default is openid, profile and email."`
	Tenants      Words  `help:"The ids of the Entra ID tenants that may sign in, if the issuer serves all of them."`
}

// Storage says where bundles and their events come from.
type Storage struct {
	BucketAWS string `name:"bucket-aws" help:"Where S3 events' bundles are: s3://bucket, or a folder."`
	BucketGCP string `name:"bucket-gcp" help:"Where Google Storage events' bundles are: gs://bucket, or a folder."`
	SQSURL    string `name:"sqs-url" help:"An SQS queue of storage events, which workers read."`
	BundleAPI string `name:"bundle-api" help:"The base of dss_api and bundle_url in payloads. The default is the site's URL."`
}
