"""What is kept only for released clients. It must go on working, and nothing new is added here.

A new verb goes through the service ``operate``, and new state gets a new message on a new topic.
"""
