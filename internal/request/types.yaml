# The request types that Docket ships. docs/request-types.md explains each key.

community-submission: &to-community
  name: Community submission
  creator: [user]
  receiver: [community]
  topic: [record]
  topic_members_read: true
  topic_members_create: true
  one_open: true
  remind_before: [2d]
  actions:
    request-changes: {by: [receiver], from: [submitted], waits_on: creator, needs_comment: true}
    resubmit: {by: [creator], from: [submitted], waits_on: receiver}

community-inclusion:
  <<: *to-community
  name: Community inclusion

user-access-request:
  name: Access request
  first_comment: message
  creator: [user]
  receiver: [user, community]
  receiver_among: [topic_members, topic_communities]
  topic: [record]
  asks_for_access: true
  unique: true
  remind_before: [2d]
  payload:
    type: object
    required: [permission]
    additionalProperties: false
    properties:
      permission: &permission
        type: string
        title: Permission
        minLength: 1
        examples: [view, preview, edit, manage]
        labels: {view: View, preview: "View, including drafts", edit: Edit, manage: Manage}
      message: &message {type: string, title: Message, maxLength: 10000}

guest-access-request:
  name: Guest access request
  first_comment: message
  creator: [email]
  receiver: [user, community]
  receiver_among: [topic_members, topic_communities]
  topic: [record]
  asks_for_access: true
  unique: true
  remind_before: [2d]
  payload:
    type: object
    additionalProperties: false
    properties:
      permission: *permission
      email: {type: string, title: Email address}
      full_name: {type: string, title: Full name}
      token: {type: string}
      message: *message
      secret_link_expiration: {type: string, title: Days that the access link works, labels: {"0": No limit}}
      consent_to_share_personal_data: {type: string, title: Agrees to share their name and address, labels: {"true": "Yes", "false": "No"}}
  receiver_sets:
    secret_link_expiration: {type: string, pattern: '^[0-9]{1,5}$', default: "0"}

record-deletion:
  name: Record deletion
  creator: [user]
  receiver: [user, group, none]
  receiver_among: [staff]
  topic: [record, none]
  topic_members_read: true
  topic_members_create: true
  unique: true
  remind_before: [2d]
  payload:
    type: object
    required: [reason]
    additionalProperties: false
    properties:
      reason: {type: string, title: Reason, minLength: 1}
      comment: &justification {type: string, title: Comment, minLength: 25, maxLength: 10000}
      policy_id: &policy {type: string, title: Policy, description: Leave this empty unless the site has named one.}

file-modification:
  name: File modification
  creator: [user]
  receiver: [user, group, none]
  receiver_among: [staff]
  topic: [record, none]
  topic_members_read: true
  topic_members_create: true
  unique: true
  remind_before: [2d]
  payload:
    type: object
    additionalProperties: false
    properties: {comment: *justification, policy_id: *policy}

quota-increase:
  name: Quota increase
  creator: [user]
  receiver: [user, group, none]
  receiver_among: [staff]
  topic: [record]
  topic_members_read: true
  topic_members_create: true
  remind_before: [2d]
  payload:
    type: object
    required: [quota_size]
    additionalProperties: false
    properties:
      quota_size: {type: string, title: Quota in GB, description: "A number, such as 50 or 2.5.", pattern: '^[0-9]+(\.[0-9]+)?$'}

community-invitation: &membership
  name: Community invitation
  first_comment: message
  creator: [community]
  receiver: [user, group]
  topic: [community]
  roles: [owner, manager]
  joins: receiver
  starts_submitted: true
  unique: true
  expires_after: 30d
  remind_before: [7d, 1d]
  payload:
    type: object
    additionalProperties: false
    properties:
      role: {type: string, title: Role, enum: [reader, curator, manager, owner]}
      message: *message

community-membership-request:
  <<: *membership
  name: Membership request
  creator: [user]
  receiver: [community]
  joins: creator

subcommunity:
  name: Subcommunity request
  creator: [community]
  receiver: [community]
  topic: [community]
  topic_among: [creator]
  roles: [owner, manager]
  starts_submitted: true
  remind_before: [2d]
  notification_prefix: subcommunity-request
  notifications: {submit: subcommunity-request.create}

subcommunity-invitation:
  name: Subcommunity invitation
  creator: [community]
  receiver: [community]
  topic: [community, none]
  topic_among: [creator, receiver]
  deadline_by: [creator]
  roles: [owner, manager]
  starts_submitted: true
  expires_after: 45d
  remind_before: [7d, 1d]
  notification_prefix: subcommunity-invitation-request
  notifications: {submit: subcommunity-invitation-request.create}

user-moderation:
  name: User moderation
  creator: [group, user, system]
  staff_create: true
  receiver: [group, user]
  receiver_among: [staff]
  topic: [user]
  unique: true
  remind_before: [2d]

ownership-transfer:
  name: Ownership transfer
  first_comment: message
  creator: [user]
  receiver: [user]
  topic: [record]
  topic_members_read: true
  topic_members_create: true
  unique: true
  deadline_by: [creator]
  expires_after: 30d
  remind_before: [7d, 1d]
  payload: &only-a-message
    type: object
    additionalProperties: false
    properties: {message: *message}

record-claim:
  name: Record claim
  first_comment: message
  creator: [user]
  receiver: [user, group, community, none]
  receiver_among: [topic_members, topic_communities, staff]
  topic: [record]
  topic_members_read: true
  unique: true
  expires_after: 30d
  remind_before: [7d, 1d]
  payload: *only-a-message

submission-approval:
  name: Submission approval
  creator: [user]
  receiver: [user, email]
  topic: [submission]
  topic_members_create: true
  topic_members_act: true
  invites: true
  quiet_action_comments: true
  remind_before: [2d]
  actions:
    submit: {from: [created, changes_requested]}
    request-changes: {by: [receiver], from: [submitted], to: changes_requested, waits_on: creator}
    decline: {from: [submitted, changes_requested]}
  notifications:
    submit: SUBMISSION_APPROVAL_REQUESTED
    invite: SUBMISSION_APPROVAL_INVITE
    request-changes: SUBMISSION_CHANGES_REQUESTED
    accept: SUBMISSION_SUBMISSION_SUCCESS
    decline: SUBMISSION_SUBMISSION_CANCELLED
    cancel: SUBMISSION_SUBMISSION_CANCELLED

# Only messages from the service take the system's actions here: see docs/coar-notify.md.
endorsement-request:
  name: Review or endorsement request
  creator: [user]
  receiver: [actor]
  topic: [record]
  topic_members_read: true
  topic_members_create: true
  expires_after: 365d
  payload:
    type: object
    additionalProperties: false
    properties:
      kind: {type: string, title: Asks for, enum: [endorsement, review]}
  actions:
    tentative-accept: {by: [system], from: [submitted], to: tentatively_accepted}
    acknowledge: {by: [system], from: [submitted, tentatively_accepted], to: under_review}
    review: {by: [system], from: [submitted, tentatively_accepted, under_review, reviewed], to: reviewed}
    tentative-reject:
      by: [system]
      from: &unanswered [submitted, tentatively_accepted, under_review, reviewed, tentatively_rejected]
      to: tentatively_rejected
    note: {by: [system], from: *unanswered}
    supersede: {by: [system], from: [tentatively_rejected], to: cancelled}
    accept: {by: [system], from: *unanswered}
    decline: {by: [system], from: *unanswered}
