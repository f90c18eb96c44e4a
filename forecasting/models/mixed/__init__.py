"""Mixed pooling of seasonality, after Moon, Song and Lee: a line for each place in each calendar cycle."""
